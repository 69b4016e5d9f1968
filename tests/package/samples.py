"""A small instance of every public class."""

from functools import cache

import csicodebook as csi

H = csi.channels.rayleigh((3, 50), rx=2, tx=4, seed=1)
LTE = csi.codebooks.lte_4tx()
SCHEME = csi.feedback.scheme("nec/1.2")


@cache
def results():
    return csi.simulate.link("nec/1.2", snr_db=0, drops=2, seed=1)


def used(model):
    model.draw(1, seed=1)
    return model


SAMPLES = {
    "Codebook": lambda: csi.codebooks.nr_type1(2, 1).restrict(rank_bitmap=5),
    "ExactMatrix": lambda: csi.exact(LTE.precoder(2, 0, 5)),
    "Quantized": lambda: LTE.quantize(csi.eigenvectors(H, freq_axis=1, subbands=6)),
    "Type2Codebook": lambda: csi.codebooks.nr_type2(2, 1).restrict(rank_bitmap=1),
    "Type2Selection": lambda: csi.select(H, csi.codebooks.nr_type2(2, 1), snr_db=0, freq_axis=1),
    "Selection": lambda: csi.select(H, LTE, snr_db=0, freq_axis=1, subbands=6),
    "channels.CDL": lambda: used(csi.channels.CDL("D", panel=(2, 2), rx=2)),
    "channels.Fading": lambda: used(csi.channels.Fading("EPA", rx=2, tx=4)),
    "channels.Geometric": lambda: used(csi.channels.Geometric(rx=2, tx=4)),
    "channels.Model": lambda: csi.channels.Fading(rx=1, tx=2),
    "design.Beams": lambda: csi.design.beams(LTE),
    "design.Coverage": lambda: csi.design.sector_coverage(LTE),
    "design.Design8tx": lambda: csi.design.search_8tx(LTE.precoders(4)[0, :2], steps=10),
    "design.Subsets": lambda: csi.design.best_subsets(LTE, 1, 4),
    "feedback.Occasion": lambda: SCHEME.schedule().at(0),
    "feedback.Report": lambda: SCHEME.encode(rank=[1, 2], i1=6, i2=0, cqi=3),
    "feedback.Schedule": SCHEME.schedule,
    "feedback.Scheme": lambda: csi.feedback.scheme("lte/2tx").restrict("011010"),
    "feedback.State": lambda: SCHEME.state(3),
    "feedback.SubbandSelection": lambda: csi.feedback.scheme("nec/5.2A").select(
        H, snr_db=0, freq_axis=1
    ),
    "feedback.Subbands": lambda: csi.feedback.lte_subbands(50),
    "layers.Assignment": lambda: csi.layers.joint(8).decode([3, 9]),
    "layers.LayerTable": lambda: csi.layers.joint(8),
    "layers.PrecodingField": lambda: csi.layers.PrecodingField("0_1", 4, coherence="non"),
    "patents.Note": lambda: csi.patents.table("nec", "2.1").notes[0],
    "patents.table": lambda: csi.patents.table("nec", "2.1"),
    "phy.Abstraction": lambda: csi.phy.Abstraction("turbo", loss_db=1),
    "simulate.Conformance": lambda: csi.simulate.conformance("36.101/9.2.1.1", drops=20, seed=1),
    "simulate.Handset": lambda: csi.simulate.Handset(LTE, history=2, select=csi.select),
    "simulate.Point": lambda: results()["nec/1.2", 0],
    "simulate.Preset": csi.simulate.nec_preset,
    "simulate.PresetRow": lambda: csi.simulate.nec_preset().rows[0],
    "simulate.Results": results,
}
