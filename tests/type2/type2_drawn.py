"""Random legal reports of the codebooks of Releases 16 to 19, with their precoders and their bits.

It is written from TS 38.214 5.2.2.2.5 to 5.2.2.2.11a and TS 38.212 6.3.2.1.2, and shares no code
with the package. A report is drawn as beams, taps, shifts and coefficients, and the indices follow.
"""

from dataclasses import dataclass, replace
from math import ceil, comb

import numpy as np

from type2_printed import COMBINATIONS, DOPPLER_COMBINATIONS, PORT_COMBINATIONS


def field(value, count):
    """One of ``count`` values, in the fewest bits."""
    width = (count - 1).bit_length()
    assert 0 <= value < 2**width
    return format(value, f"0{width}b") if width else ""


def subset_index(n, members):
    return sum(comb(n - 1 - member, len(members) - i) for i, member in enumerate(members))


def some(rng, values, count):
    return sorted(int(value) for value in rng.permutation(values)[:count])


class Sizes:
    """What a constructor's arguments mean at a rank, with N3 precoders across the band."""

    def __init__(self, parameters, rank, n3):
        self.rank = rank
        self.n3 = n3
        self.window = parameters.get("window")
        self.intervals = parameters.get("intervals")
        self.n4 = self.intervals or 1
        self.Q = 2 if self.n4 > 1 else 1
        if self.window:
            self.panel = None
            self.half = parameters["ports"] // 2
            self.M, alpha, beta = PORT_COMBINATIONS[parameters["combination"]]
            self.M1 = self.M
            self.L = round(alpha * self.half)
        else:
            self.panel = parameters["n1"], parameters["n2"]
            self.half = parameters["n1"] * parameters["n2"]
            table = DOPPLER_COMBINATIONS if self.intervals else COMBINATIONS
            self.L, low, high, beta = table[parameters["combination"]]
            self.M1 = ceil(low * n3 / parameters["r"])
            self.M = self.M1 if rank < 3 else ceil(high * n3 / parameters["r"])
        self.rows = 2 * self.L
        self.K0 = ceil(beta * self.rows * self.M1 * self.Q)
        self.rotations = 1 if self.window else 16 if parameters["n2"] > 1 else 4
        self.has_i15 = n3 > 19 and not self.window
        #: The cells (shift, tap, row) where the strongest coefficient may lie, in i18's order.
        self.places = [
            (shift, f, i)
            for shift in range(self.Q)
            for f in range(self.M if self.window else 1)
            for i in range(self.rows)
        ]


@dataclass
class Drawn:
    """One report. A cell is (layer, shift, tap, row)."""

    sizes: Sizes
    rotation: int
    vectors: list
    #: M_initial, and the taps that it offers.
    initial: int
    offered: list
    #: For each layer.
    taps: list
    shifts: list
    strongest: list
    references: list
    #: (k2, c) of each cell that is not zero.
    coefficients: dict

    def i16(self, layer):
        if self.sizes.window:
            return self.taps[layer][-1] - 1
        positions = [self.offered.index(tap) - 1 for tap in self.taps[layer][1:]]
        return subset_index(len(self.offered) - 1, positions)

    def i18(self, layer):
        place = self.sizes.places.index(self.strongest[layer][1:])
        if self.sizes.rank > 1 or self.sizes.window:
            return place
        return sum((0, *cell) in self.coefficients for cell in self.sizes.places[:place])

    def k1(self, layer):
        is_first_stronger = self.strongest[layer][-1] < self.sizes.L
        return [15, self.references[layer]] if is_first_stronger else [self.references[layer], 15]

    def pmi(self, layers):
        """The arrays, with room for so many layers."""
        sizes = self.sizes

        def by_layer(value):
            values = np.array([value(layer) for layer in range(sizes.rank)])
            return np.concatenate([values, np.zeros((layers - sizes.rank, *values.shape[1:]), int)])

        pmi = {"i12": subset_index(sizes.half, self.vectors)}
        if not sizes.window:
            pmi |= {"i11": self.rotation, "i16": by_layer(self.i16)}
        elif sizes.window == 4:
            pmi["i16"] = self.i16(0)
        if sizes.has_i15:
            pmi["i15"] = self.initial % len(self.offered)
        if sizes.n4 > 2:
            pmi["i110"] = by_layer(lambda layer: self.shifts[layer][1] - 1)
        tables = np.zeros((3, layers, sizes.Q, sizes.M1, sizes.rows), int)
        for cell, codes in self.coefficients.items():
            tables[:, *cell] = 1, *codes
        tables = tables if sizes.Q > 1 else tables[:, :, 0]
        pmi |= dict(zip(("i17", "i24", "i25"), tables, strict=True))
        return pmi | {"i18": by_layer(self.i18), "i23": by_layer(self.k1)}

    def spatial(self):
        """[ports, rows]."""
        if self.sizes.window:
            return np.kron(np.eye(2), np.eye(self.sizes.half)[:, self.vectors])
        n1, n2 = self.sizes.panel
        q1, q2 = divmod(self.rotation, 4 if n2 > 1 else 1)

        def line(beam, rotation, size):
            return np.exp(2j * np.pi * (beam + rotation / 4) * np.arange(size) / size) / size**0.5

        beams = [np.kron(line(n % n1, q1, n1), line(n // n1, q2, n2)) for n in self.vectors]
        return np.kron(np.eye(2), np.transpose(beams))

    def precoder(self):
        """[intervals, subbands, ports, rank], less the first axis where there is no time basis."""
        sizes = self.sizes
        s, t = np.indices((sizes.n4, sizes.n3))
        x = np.zeros((sizes.n4, sizes.n3, sizes.rows, sizes.rank), complex)
        for (layer, shift, f, i), (k2, c) in self.coefficients.items():
            amplitude = 2 ** ((self.k1(layer)[i // sizes.L] - 15) / 4 + (k2 - 7) / 2)
            turns = t * self.taps[layer][f] / sizes.n3 + s * self.shifts[layer][shift] / sizes.n4
            x[..., i, layer] += amplitude * np.exp(2j * np.pi * (c / 16 + turns))
        W = self.spatial() @ (x / np.linalg.norm(x, axis=-2, keepdims=True)) / sizes.rank**0.5
        return W if sizes.intervals else W[0]

    def by_priority(self):
        """Every cell, in the order sent."""
        sizes = self.sizes

        def priority(cell):
            layer, shift, f, i = cell
            tap = self.taps[layer][f]
            alternates = sizes.Q == 1 and not sizes.window
            return shift, min(2 * tap, 2 * (sizes.n3 - tap) - 1) if alternates else f, i, layer

        return sorted(np.ndindex(sizes.rank, sizes.Q, sizes.M, sizes.rows), key=priority)

    def sent(self):
        """The cells whose coefficients are in group 1, and those in group 2."""
        cells = [cell for cell in self.by_priority() if cell in self.coefficients]
        cells = [cell for cell in cells if cell not in self.strongest]
        first = max(0, ceil(len(self.coefficients) / 2) - self.sizes.rank)
        return cells[:first], cells[first:]

    def groups(self):
        """The PMI's bits in each group of part 2."""
        sizes = self.sizes
        layers = range(sizes.rank)
        knz = len(self.coefficients)
        bitmap = "".join(str(int(cell in self.coefficients)) for cell in self.by_priority())
        if sizes.window and sizes.rank < 3 and "0" not in bitmap:
            bitmap = ""
        split = max(0, len(bitmap) - knz // 2)

        def coefficients(cells):
            amplitudes = [field(self.coefficients[cell][0], 8) for cell in cells]
            return amplitudes + [field(self.coefficients[cell][1], 16) for cell in cells]

        group0 = [field(self.rotation, sizes.rotations)]
        group0 += [field(subset_index(sizes.half, self.vectors), comb(sizes.half, sizes.L))]
        if sizes.window == 4:
            group0 += [field(self.i16(0), 3)]
        is_counted = sizes.rank == 1 and not sizes.window
        group0 += [field(self.i18(k), knz if is_counted else len(sizes.places)) for k in layers]
        group1 = [field(reference, 16) for reference in self.references]
        if sizes.has_i15:
            group1 += [field(self.initial % len(self.offered), len(self.offered))]
        if not sizes.window:
            subsets = comb(len(self.offered) - 1, sizes.M - 1)
            group1 += [field(self.i16(layer), subsets) for layer in layers]
        if sizes.n4 > 2:
            group1 += [field(shifts[1] - 1, sizes.n4 - 1) for shifts in self.shifts]
        early, late = self.sent()
        group1 += [*coefficients(early), bitmap[:split]]
        group2 = [*coefficients(late), bitmap[split:]]
        return ["".join(group) for group in (group0, group1, group2)]

    def without_group2(self):
        """What is left once group 2 is omitted; None if i18 then points into lost bits."""
        sizes = self.sizes
        order = self.by_priority()
        lost = order[len(order) - len(self.coefficients) // 2 :]
        if sizes.rank == 1 and not sizes.window and self.strongest[0] in lost:
            return None
        late = self.sent()[1]
        kept = {cell: codes for cell, codes in self.coefficients.items() if cell not in late}
        return replace(self, coefficients=kept)


def draw(rng, parameters, rank, n3):
    """A random report. One in three has as many coefficients as it may."""
    sizes = Sizes(parameters, rank, n3)
    initial = 0
    offered = list(range(min(n3, sizes.window or n3)))
    if sizes.has_i15:
        initial = -int(rng.integers(2 * sizes.M))
        offered = sorted((initial + k) % n3 for k in range(2 * sizes.M))
    taps = [[0, *some(rng, offered[1:], sizes.M - 1)] for _ in range(rank)]
    shifts = [[0, *some(rng, range(1, sizes.n4), 1)] for _ in range(rank)]
    strongest = [(layer, *sizes.places[rng.integers(len(sizes.places))]) for layer in range(rank)]

    coefficients = dict.fromkeys(strongest, (7, 0))
    counts = [1] * rank
    cells = [
        cell for cell in np.ndindex(rank, sizes.Q, sizes.M, sizes.rows) if cell not in strongest
    ]
    total = min(2 * sizes.K0, rng.integers(1.5 * min(rank, 2) * sizes.K0 + 1))
    for k in rng.permutation(len(cells)):
        layer = cells[k][0]
        if counts[layer] < sizes.K0 and len(coefficients) < total:
            counts[layer] += 1
            coefficients[cells[k]] = int(rng.integers(8)), int(rng.integers(16))
    return Drawn(
        sizes=sizes,
        rotation=int(rng.integers(sizes.rotations)),
        vectors=some(rng, sizes.half, sizes.L),
        initial=initial,
        offered=offered,
        taps=[taps[0]] * rank if sizes.window else taps,
        shifts=shifts,
        strongest=strongest,
        references=[int(value) for value in rng.integers(1, 16, rank)],
        coefficients=coefficients,
    )


def stacked(reports, layers):
    """The PMIs of some reports as one batch."""
    pmis = [report.pmi(layers) for report in reports]
    return {name: np.array([pmi[name] for pmi in pmis]) for name in pmis[0]}


def tables(shape, coefficients):
    """i17, i24 and i25 from ``{cell: (k2, c)}``."""
    arrays = np.zeros((3, *shape), int)
    for cell, codes in coefficients.items():
        arrays[:, *cell] = 1, *codes
    return dict(zip(("i17", "i24", "i25"), arrays, strict=True))


#: A Doppler report at rank 1 on (4, 2), with combination 2, five subbands and four intervals.
DOPPLER_PMI = {"i11": 9, "i12": 12, "i16": [1], "i18": [2], "i110": [2], "i23": [[15, 12]]}
DOPPLER_PMI |= tables(
    (1, 2, 2, 4),
    {
        (0, 1, 0, 1): (7, 0),
        (0, 0, 0, 3): (6, 3),
        (0, 0, 1, 0): (4, 10),
        (0, 1, 0, 0): (5, 14),
        (0, 1, 1, 2): (3, 1),
    },
)
#: A report at rank 2 on eight selectable ports, with combination 5, six subbands and N = 4.
PORTS_PMI = {"i12": 1, "i16": 2, "i18": [6, 0], "i23": [[13, 15], [15, 10]]}
PORTS_PMI |= tables(
    (2, 2, 4),
    {
        (0, 1, 2): (7, 0),
        (0, 0, 1): (6, 5),
        (0, 1, 3): (4, 12),
        (1, 0, 0): (7, 0),
        (1, 0, 3): (5, 9),
    },
)
