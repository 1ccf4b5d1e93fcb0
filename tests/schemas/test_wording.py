"""People read a figure's title. Programs keep its name."""

from support.sheets import opened, run, xlsx
from tieset_schemas.export.results_workbook import Export, results_workbook
from tieset_schemas.export.words import in_words
from tieset_schemas.results.headline import headline
from tieset_server.cli.display import show_results


def test_a_simulations_figures_and_targets_are_shown_in_words(capsys):
    sheets = {"Components": "ID|Q\nA|0.1", "Cut_sets": "Components\nA", "Analyses": "Method|samples\nsimulation|500"}
    results = run(xlsx(**sheets, Targets="Figure|At most\nfailure_probability|0.9"))
    assert results["analyses"][0]["tables"]["estimates"]["rows"][0]["figure"] == "failure_probability"
    show_results(results, 10)
    printed = capsys.readouterr().out
    assert "Target met: Failure probability of system" in printed
    assert "failure_probability" not in printed
    sheet = opened(results_workbook(Export(results, {})))["1 Estimates"]
    assert "Failure probability" in [cell.value for cell in sheet["A"]]


def test_a_worksheets_own_column_of_figures_stays_as_typed():
    table = run(xlsx("Item|Failure mode|figure\nPump|Leak|fig_2"))["analyses"][0]["tables"]["worksheet"]
    assert "fig_2" in in_words(table)["rows"][0].values()


def test_an_event_trees_headline_is_its_rarest_possible_end_state():
    ends = {"frequency of Fire": 1e-5, "frequency of Never": 0.0, "frequency of Spill": 1e-3, "frequency of Safe": 0.1}
    analysis = {"model": "Leak", "method": "event_tree", "exact": True, "figures": {"initiating_frequency": 0.1} | ends}
    assert headline([analysis], [])["figure"] == "frequency of Fire"
