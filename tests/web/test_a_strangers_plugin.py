import json
import os
import re
from pathlib import Path

from support.stack import Stack
from support.workloads import bridge
from web.browsing import Visitor, run_of


def test_from_the_printed_link_to_the_form_and_the_result_of_a_plugin(tmp_path):
    (record := tmp_path / "stranger-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[tieset.methods]\nspares = stranger:METHOD\n")
    with Stack(tmp_path, workers=1, PYTHONPATH=f"{tmp_path}{os.pathsep}{Path(__file__).parent}") as stack:
        visitor = Visitor(stack.url)
        visitor.open(re.search(r"\S+/sign-in/\S+", stack.output)[0])
        review = visitor.upload("bridge.json", json.dumps(bridge()))
        review = review.press("Run", {review.named("BDD"): None, review.named("Spares"): "on"})
        assert "spares needs the option count" in review.text.lower()
        options = {"Count": "3", "Scale": "2.5", "Rough": "true", "Label": "rack"}
        result = review.press("Run", {review.named(label): text for label, text in options.items()})
        run_of(stack.api, result)
        page = visitor.open(result.url)
        for words in ("Lead time, for system ≈ 36.5 h Approximate Rounded.", "<s>fine</s>", "∞", "A <u>note</u>."):
            assert words in page.text
        assert page.rows("table-1-1")[2] == ["<b>rack</b> 2", "5"]
        assert page.find("//figure/*[1]/@aria-label") == ["Spares <i>held</i> by Shelf"]
        assert "[boxes]" in visitor.get(page.address("CSV")).text
        assert page.follow("Report").status == 200
