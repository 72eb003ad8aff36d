"""Figures and tables as an author needs them."""

import re

import pytest
from matplotlib.text import Text

import flight
from flight.analysis.report import report_figure
from flight.analysis.report.latex import as_latex, escaped
from flight.analysis.report.restyle import user_style
from flight.analysis.report.table import Column, Table
from flight.errors import InputError


@pytest.fixture
def draw(logs, tmp_path):
    def figure(name, settings="", titles=True, paper=True, **labels):
        (tmp_path / "mine.mplstyle").write_text(settings)
        style = user_style(tmp_path / "mine.mplstyle", titles, paper, labels)
        return report_figure(name, [logs[0], logs[2]], None, style, None)

    return figure


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_a_style_wins_over_our_font_width_lines_and_colours(draw):
    settings = (
        "font.family: serif\nfont.size: 10\nfigure.figsize: 4.2, 3\nlines.linewidth: 2.2\n"
        "axes.grid: False\naxes.prop_cycle: cycler(color=['000000', '00ff00']) + cycler(ls=['-', ':'])\n"
    )
    ours, theirs = draw("tracking_4_90"), draw("tracking_4_90", settings)
    label = theirs.axes[0].yaxis.label
    assert (label.get_fontname(), label.get_size(), theirs.get_figwidth()) == ("DejaVu Serif", 10, 4.2)
    for lines in (theirs.axes[0].lines, theirs.legends[0].get_lines()):
        looks = [(line.get_color(), line.get_linestyle()) for line in lines[:2]]
        assert looks == [("#000000", "-"), ("#00ff00", ":")]
    assert theirs.axes[0].lines[0].get_linewidth() == pytest.approx(2 * ours.axes[0].lines[0].get_linewidth())
    assert not any(line.get_visible() for line in theirs.axes[0].get_ygridlines())


def test_titles_and_the_papers_marks_can_go_but_the_mark_of_simulation_stays(draw):
    usual, bare = draw("cost"), draw("cost", titles=False, paper=False, mps=r"$\nonsense$ & MPS")
    assert texts(usual) - texts(bare) - {"10⁻⁶", "10⁻³"} == {
        "Cost: mean ± standard deviation",
        "paper",
        "mps",
    }
    assert {"SIMULATED", r"\$\nonsense\$ & MPS"} <= texts(bare)
    assert [line.get_marker() for line in usual.axes[0].lines].count("D") == 2
    assert "D" not in [line.get_marker() for line in bare.axes[0].lines]


@pytest.mark.parametrize(
    ("settings", "labels", "cause"),
    [
        ("font.sise: 9", {}, r"mine\.mplstyle: is not a matplotlib style: .*font\.sise"),
        ("lines.linewidth: thick", {}, r"mine\.mplstyle: .*lines\.linewidth"),
        ("font.size: 900", {}, "font.size: should be from 3 to 30"),
        ("", {"mpss": "MPS"}, "no controller 'mpss'.*mps"),
        ("", {"mps": "two\nlines"}, "should be one line"),
    ],
)
def test_a_bad_style_or_label_is_refused_by_name(draw, settings, labels, cause):
    with pytest.raises(InputError, match=cause):
        draw("cost", settings, **labels)


def test_python_gets_a_figure_by_its_name_and_a_suggestion_for_another(logs):
    figure = flight.figure("cost", logs[0].path, [logs[2].path])
    drawn = [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_marker() in "so"]
    assert drawn == pytest.approx([logs[0].info["gamma_exp"], logs[2].info["gamma_exp"]], rel=1e-3)
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(InputError, match=r"no figure 'costs'.*cost"):
        flight.figure("costs", logs[0].path)


def test_a_latex_table_has_the_pages_figures_and_says_that_they_are_simulated(campaign):
    text = (campaign.files / "summary.tex").read_text("ascii")
    head, body, foot = re.split(r"\\midrule|\\bottomrule", text)
    assert r"\toprule" in head
    assert "Simulated" in foot
    for line, row in zip(body.strip().splitlines(), campaign.table("summary"), strict=True):
        mantissa, exponent = re.search(r"([\d.]+)\$\{\\times\}\$10\$\^\{(-\d)\}", line).groups()
        assert float(f"{mantissa}e{exponent}") == pytest.approx(float(row["gamma_mean"]), rel=0.005)


def test_users_text_is_no_command_in_latex():
    assert escaped(r"\input{a} 5% $x^2$ & #_~") == (
        r"\textbackslash{}input\{a\} 5\% \$x\textasciicircum{}2\$ \& \#\_\textasciitilde{}"
    )
    table = Table("t", "a\n\\end", [Column("name", str, look="text")], ["[1em]\n\nx"])
    lines = as_latex(table, False).decode().splitlines()
    assert lines[0].startswith(r"% a \textbackslash{}end")
    assert r"{[}1em{]}  x \\" in lines
