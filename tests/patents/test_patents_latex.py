"""The tables as LaTeX. Only the last test needs a LaTeX installation, and is skipped without."""

import io
import re
import shutil
import subprocess
import sys

import pytest

import csicodebook as csi

AWKWARD = r"[a] 50% & #1 x_y^z {} \b ~ $ <|> *"


@pytest.mark.parametrize(("patent", "name"), csi.patents.tables())
def test_every_table_is_well_formed(patent, name, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    table = csi.patents.table(patent, name)
    latex = table.to_latex()
    assert latex.isascii() and latex.count(r"\caption{EP 2 ") == 1
    for line in re.sub(r"\\[_{}$]", "", latex).splitlines():
        assert line.count("$") % 2 == 0 and line.count("{") == line.count("}")
        assert not re.search("[_^]", "".join(line.split("$")[::2]))
    assert sorted(re.findall(r"\\begin(\{\w+)", latex)) == sorted(
        re.findall(r"\\end(\{\w+)", latex)
    )
    for number in range(1, len(table.notes) + 1):
        table_itself, _, footer = latex.partition("minipage")
        assert rf"\dagger {number}}}" in table_itself and rf"\dagger {number}}}" in footer
    bodies = re.findall(r"\\hline \\noalign\{\\smallskip\}\n(.*?)\\hline", latex, re.DOTALL)
    rows = re.sub(r"\\left\[.*?\\right\]", "", "".join(bodies)).splitlines()
    assert [row.count(" & ") for row in rows] == [table.shape[1] - 1] * len(table)


@pytest.mark.parametrize(
    ("patent", "name", "formula"),
    [
        ("lg", "3", r"$\frac{1}{\sqrt{2}}[{1}\;\;\allowbreak {-j}]^T$"),
        ("lg", "3", r"{1} & {1} \\ {j} & {-j} \end{array}\right]$"),
        ("huawei", "1", r"{e^{-j3\pi /4}}"),
        ("huawei", "2", r"\frac{W_{13}^{(12458)}}{\sqrt{5}}$"),
        ("blackberry", "17", r"$\mathrm{port}^{3*}_8$"),
        ("nec", "1.1", r"$2(I - 8)$"),
    ],
)
def test_formulas_are_mathematics(patent, name, formula):
    assert formula in csi.patents.table(patent, name).to_latex()


def test_the_options_of_pandas(tmp_path):
    table, buffer = csi.patents.table("nec", "2.1"), io.StringIO()
    assert table.to_latex(tmp_path / "a.tex") is table.to_latex(buffer, index=False) is None
    assert (tmp_path / "a.tex").read_text() == buffer.getvalue() == table.to_latex()
    latex = table.to_latex(caption="$x$", label="tab:x", position="h", columns=["Bits"], index=True)
    assert latex.startswith("\\begin{table}[h]\n\\centering\n\\caption{$x$}\n\\label{tab:x}")
    assert "\n1 & 5 \\\\\n" in latex
    pytest.importorskip("jinja2")
    latex = csi.patents.table("nec", "rank-3").to_latex(float_format="%.1f")
    assert r"& 1.0 & 1.6 \\" in latex and r"96.3\%" in latex and latex.endswith("\\end{table}\n")


def test_a_short_caption_is_kept_and_escape_cannot_be_switched_off():
    table = csi.patents.table("lg", 5)
    assert r"\caption[Short]{Full}" in table.to_latex(caption=("Full", "Short"))
    with pytest.warns(UserWarning, match="escape is False"):
        assert table.to_latex(escape=False) == table.to_latex(escape=True)
    pytest.importorskip("jinja2")
    assert r"\caption[Short]{Full}" in table.to_latex(caption=("Full", "Short"), na_rep="")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_every_numbered_table_within_the_page(tmp_path):
    tables = [csi.patents.table(*pair) for pair in csi.patents.tables(numbered=True)]
    tables.append(csi.patents.table("nec", "2.1"))
    tables[-1].loc[1, "Mode state"] = AWKWARD
    body = "\\clearpage\n".join(table.to_latex() for table in tables)
    document = f"\\documentclass{{article}}\\begin{{document}}\n{body}\\end{{document}}"
    (tmp_path / "all.tex").write_text(document)
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log and "too large" not in log
