"""One small FMEA, laid out in the ways that people lay theirs out. Each must give the same rows."""

import pytest

from support.sheets import csv, resaved, run, xlsx

EXPECTED = [("Pump", "Seizes", 96), ("Pump", "Leaks", 210), ("Valve", "Sticks", 36)]
HEADER = "Item | Failure mode | Severity | Occurrence | Detection"
BODY = "Pump | Seizes | 8 | 3 | 4\n | Leaks | 7 | 6 | 5\nValve | Sticks | 9 | 4 | 1"
PLAIN = f"{HEADER}\n{BODY}"

LAYOUTS = {
    "under a form and a legend": xlsx(
        """
        | Failure Mode and Effects Analysis
        | Item: | Pump set | Prepared by: | QA | FMEA number | 12
        | Problem: | Leaks on site
        |
        | Rating | Severity | Occurrence | Detection
        | 1 | None | Remote | Certain
        | 10 | Hazardous | Very high | Impossible
        |
        | | Item | Failure mode | S | O | D
        | | Pump | Seizes | 8 | 3 | 4
        | | | Leaks | 7 | 6 | 5
        | | Valve | Sticks | 9 | 4 | 1
        """
    ),
    "in row 20": xlsx("a line of the title\n" * 19 + PLAIN),
    "the AIAG form": xlsx(
        """
        Item / Function | Potential Failure Mode | Potential Effect(s) of Failure | S¶e¶v | Class | Potential Cause(s) / Mechanism(s) of Failure | O¶c¶c¶u¶r | Current Design Controls | D¶e¶t¶e¶c | R.¶P.¶N. | Recommended Action(s) | Action Results
        | | | | | | | | | | | Actions Taken | Sev | Occ | Det | RPN
        Pump | Seizes | Stops | 8 | SC | Dry | 3 | Test | 4 | =D3*G3*I3 | Alarm | Done | 8 | 2 | 2 | 32
        | Leaks | Spill | 7 | | Wear | 6 | Rounds | 5 | =D4*G4*I4
        Valve | Sticks | No flow | 9 | CC | Dirt | 4 | Test | 1 | =D5*G5*I5
        """,  # noqa: E501
        merge=[*(f"{letter}1:{letter}2" for letter in "ABCDEFGHIJK"), "L1:P1", "A3:A4"],
    ),
    "the AIAG-VDA form": xlsx(
        """
        Structure Analysis (Step 2) | | Failure Analysis (Step 4) | | | | Risk Analysis (Step 5) | | | | | Optimization (Step 6)
        1. Next Higher Level | 2. Focus Element | 1. Failure Effects (FE) to the Next Higher Level Element | Severity (S) of FE | 2. Failure Mode (FM) of the Focus Element | 3. Failure Cause (FC) of the Next Lower Element | Current Prevention Control (PC) of FC | Occurrence (O) of FC | Current Detection Controls (DC) of FC or FM | Detection (D) of FC/FM | DFMEA AP | DFMEA Preventive Action | Severity (S) | Occurrence (O) | Detection (D)
        Skid | Pump | Stops | 8 | Seizes | Dry | Spec | 3 | Test | 4 | L
        | | Spill | 7 | Leaks | Wear | Spec | 6 | Test | 5 | H | New seal | 7 | 2 | 5
        | Valve | No flow | 9 | Sticks | Dirt | Spec | 4 | Test | 1 | M
        """,  # noqa: E501
        merge=["A1:B1", "C1:F1", "G1:K1", "L1:O1"],
    ),
    "two header rows in a CSV": csv(
        "Item,Failure mode,Rating,,\n,,S,O,D\nPump,Seizes,8,3,4\n,Leaks,7,6,5\nValve,Sticks,9,4,1\n"
    ),
    "headings typed down three rows": xlsx(
        f"| Potential | | |\nPart | Failure | Sev. | Occ. | Det.\nName | Mode | Rating | Rating | Rating\n{BODY}"
    ),
    "a group over its members": xlsx(f"Item | Failure | Risk\n| Mode | S | O | D\n{BODY}", merge=["A1:A2", "C1:E1"]),
    "a row of questions": xlsx(
        f"{HEADER}\nWhat is the step? | How can it go wrong? | How bad is it? | How often is it? | 1-10\n{BODY}"
    ),
    "a row of column numbers": xlsx(f"{HEADER}\n(1) | (2) | (3) | (4) | (5)\n{BODY}"),
    "headings over two merged columns": xlsx(
        """
        Item | | Notes | | Failure mode | | S | O | D
        Pump | | old | | Seizes | | 8 | 3 | 4
        | | | | Leaks | | 7 | 6 | 5
        Valve | | | | Sticks | | 9 | 4 | 1
        """,
        merge=["A1:B1", "C1:D1", "E1:F1"],
    ),
    "spacer rows and columns": xlsx(
        """
        Item | | Failure mode | | Owner | | S | O | D
        |
        Pump | | Seizes | | Ann | | 8 | 3 | 4
        |
        | | Leaks | | | | 7 | 6 | 5
        Valve | | Sticks | | | | 9 | 4 | 1
        """
    ),
    "items as captions": xlsx(
        f"{HEADER}\nPump\n| Seizes | 8 | 3 | 4\n| Leaks | 7 | 6 | 5\nValve\n| Sticks | 9 | 4 | 1", merge=["A2:E2"]
    ),
    "ditto marks": xlsx(PLAIN.replace("\n | Leaks", '\n" | Leaks')),
    "the header again on each page": xlsx(PLAIN.replace("\nValve", f"\n{HEADER}\nValve")),
    "a second table below, in another order": xlsx(
        f"{HEADER}\nPump | Seizes | 8 | 3 | 4\n| Leaks | 7 | 6 | 5\n|\nDet | Occ | Sev | Failure mode | Part\n"
        "1 | 4 | 9 | Sticks | Valve"
    ),
    "a second table beside": xlsx(
        f"{HEADER} | | {HEADER}\nPump | Seizes | 8 | 3 | 4 | | Valve | Sticks | 9 | 4 | 1\n| Leaks | 7 | 6 | 5"
    ),
    "a second table right beside": xlsx(
        f"{HEADER} | {HEADER}\nPump | Seizes | 8 | 3 | 4 | Valve | Sticks | 9 | 4 | 1\n| Leaks | 7 | 6 | 5"
    ),
    "a legend beside": xlsx(
        f"""
        {HEADER} | | Severity | Meaning
        Pump | Seizes | 8 | 3 | 4 | | 1 | None
        | Leaks | 7 | 6 | 5 | | 4 | Low
        Valve | Sticks | 9 | 4 | 1 | | 7 | High
        | | | | | | 10 | Hazard
        """
    ),
    "a legend on the left": xlsx(
        f"""
        Severity | Meaning | | {HEADER}
        1 | None | | Pump | Seizes | 8 | 3 | 4
        5 | Low | | | Leaks | 7 | 6 | 5
        10 | High | | Valve | Sticks | 9 | 4 | 1
        """
    ),
    "a legend below": xlsx(f"{PLAIN}\n|\n| Severity | Rank\n| Hazardous | 10\n| Minor | 3"),
    "a ranking beside": xlsx(
        f"""
        {HEADER} | | Failure mode | RPN
        Pump | Seizes | 8 | 3 | 4 | | Leaks | 210
        | Leaks | 7 | 6 | 5 | | Seizes | 96
        Valve | Sticks | 9 | 4 | 1
        """
    ),
    "a ranking below": xlsx(f"{PLAIN}\n|\nRank | Failure mode | RPN\n1 | Leaks | 210\n2 | Seizes | 96"),
    "totals": xlsx(f"{PLAIN}\nAverage | | 8 | 4.33 | 3.33\n| Total | 24 | 13 | 10"),
    "a template's unused rows": xlsx(
        "No. | Item | Failure mode | S | O | D | RPN\n1 | Pump | Seizes | 8 | 3 | 4 | 96\n"
        "2 | | Leaks | 7 | 6 | 5 | 210\n3 | Valve | Sticks | 9 | 4 | 1 | 36\n"
        "4 | | | | | | 0\n5 | | | 0 | 0 | 0 | =D6*E6*F6"
    ),
    "numbered items and modes": xlsx(
        "Item | Component | Failure ID | Failure name | S | O | D\n"
        "1 | Pump | 1 | Seizes | 8 | 3 | 4\n2 | | 2 | Leaks | 7 | 6 | 5\n3 | Valve | 3 | Sticks | 9 | 4 | 1"
    ),
    "columns that could pass for others": xlsx(
        """
        Device | Model | Hazard | Potential failure mode | Impact | Probability | Occurrence | Detection | Det | Risk
        Pump | P-7 | Fire | Seizes | 8 | 0.001 | 3 | By noise | 4 | 96
        | P-7 | Slip | Leaks | 7 | 0.02 | 6 | By eye | 5 | 210
        Valve | V-2 | Burst | Sticks | 9 | 0.002 | 4 | By test | 1 | 36
        """
    ),
    "products and other figures beside the ratings": xlsx(
        """
        Ref des | Failure | S | P | P*S | D | Severity x Occurrence | Detection time (s) | Target RPN
        Pump | Seizes | 8 | 3 | 24 | 4 | 24 | 30 | 50
        | Leaks | 7 | 6 | 42 | 5 | 42 | 60 | 50
        Valve | Sticks | 9 | 4 | 36 | 1 | 36 | 10 | 50
        """
    ),
    "a bare rating after each text": xlsx(
        """
        Item | Failure mode | Effect | Rating | Cause | Rating | Controls | Rating
        Pump | Seizes | Stops | 8 | Dry | 3 | Test | 4
        | Leaks | Spill | 7 | Wear | 6 | Test | 5
        Valve | Sticks | No flow | 9 | Dirt | 4 | Test | 1
        """
    ),
    "ratings with words": xlsx(
        f"{HEADER}\nPump | Seizes | 8 - very high | Low (3) | 4: good\n| Leaks | 7 high | 6 | 5\n"
        "Valve | Sticks | 9 (hazard) | 4.0 | Certain = 1"
    ),
    "other sheets around it": xlsx(
        Cover="FMEA of the skid\nAuthor | QA",
        Analysis=PLAIN,
        Pareto="Item | Failure mode | RPN\nPump | Leaks | 210",
        Severity="Effect | Criteria: Severity of Effect | Rank\nNone | No effect | 1",
        Occurrence="Probability of Failure | Possible Failure Rates | Ranking\nRemote | 1 in 1,500,000 | 1",
        Blank_template=HEADER,
        Parts="Part | Supplier\nBolt | A\nBolt | B",
        Links="See the shared drive",
        Versions="Rev | Date\nA | 2020",
        Old=f"{HEADER}\nFan | Stops | 1 | 1 | 1",
        Sheet3=[],
        hide=["Old"],
    ),
}
HEADINGS = [
    "Device | Problem | Sev | Likelihood | Det",
    "Component | Type of failure | Severity (1-10) | Probability (1-10) | Detectability (1-10)",
    "PROCESS STEP | POTENTIAL¶FAILURE MODE(S) | SEV | OCC | DET",
    "Item/Function | Potental Failure Mdoe | Serverity | Occurance | Detecton",
    "part_name | failure_mode | severity_score | occurrence_score | detection_score",
    "PartName | FailureMode | SeverityRating | OccurrenceRating | DetectionRating",
    "Equipment | What could go wrong? | How severe? (Severity) | Probability of occurrence | Likelihood of detection",
    "Subsystem | Failure modes | Severity¶1 = none, 10 = worst | Frequency of occurrence | Ease of detection",
    "Item | Description of the failure mode | S = Severity | O = Occurrence | D = Detection",
    "Process step / input | Failure mode (what fails) | Severity of effect (S) | Occurrence (O) * | Detection rating D",
    "Item | Failure mode | Final severity | Final occurrence | Final detection",
    "Bauteil | Möglicher Fehler | Bedeutung | Auftreten | Entdeckung",
    "Composant | Mode de défaillance | Gravité | Fréquence | Détection",
    "Componente | Modo de falla | Severidad | Ocurrencia | Detección",
]


def scored(file):
    (analysis,) = run(file)["analyses"]
    return [(row["item"], row["failure_mode"], row.get("rpn")) for row in analysis["tables"]["worksheet"]["rows"]]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_same_rows(name):
    assert scored(LAYOUTS[name]) == EXPECTED
    assert ("highest_rpn_after" in run(LAYOUTS[name])["analyses"][0]["values"]) == ("AIAG" in name)


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_the_layouts_read_the_same_in_other_kinds_of_file(kind, tmp_path):
    saved = resaved([*LAYOUTS.values()], kind, tmp_path)
    assert dict(zip(LAYOUTS, map(scored, saved), strict=True)) == dict.fromkeys(LAYOUTS, EXPECTED)


@pytest.mark.parametrize("headings", HEADINGS)
def test_other_headings_give_the_same_rows(headings):
    assert scored(xlsx(f"{headings}\n{BODY}")) == EXPECTED


@pytest.mark.parametrize("name", ["the AIAG form", "the AIAG-VDA form"])
def test_the_standard_forms_give_their_texts_and_later_ratings(name):
    rows = run(LAYOUTS[name])["analyses"][0]["tables"]["worksheet"]["rows"]
    assert [(row["effect"], row["cause"]) for row in rows] == [("Stops", "Dry"), ("Spill", "Wear"), ("No flow", "Dirt")]
    assert {row["rpn_after"] for row in rows} == {None, 32 if name == "the AIAG form" else 70}


def test_a_legend_stays_out_of_the_rows_but_a_column_after_a_spacer_is_kept():
    assert "Meaning" not in run(LAYOUTS["a legend beside"])["analyses"][0]["tables"]["worksheet"]["rows"][0]
    assert run(LAYOUTS["spacer rows and columns"])["analyses"][0]["tables"]["worksheet"]["rows"][0]["Owner"] == "Ann"


def test_two_worksheets_are_two_models():
    results = run(xlsx(Design=PLAIN, Process=f"{HEADER}\nWeld | Cracks | 9 | 2 | 2"))
    assert [(one["model"], one["values"]["row_count"]) for one in results["analyses"]] == [
        ("Design", 3),
        ("Process", 1),
    ]
