"""A net can be asked whether two places exclude each other."""

from pathlib import Path

PETERSON = Path(__file__).parent / "files" / "peterson.net"


def test_petersons_algorithm_keeps_mutual_exclusion(pnml):
    assert "AG (csA + csB <= 1)  true" in pnml("check", PETERSON, "--require", "csA + csB <= 1").stdout


def test_without_waiting_for_its_turn_it_does_not(pnml):
    Path("hasty.net").write_text(PETERSON.read_text().replace("waitA turnA?1", "waitA"))
    assert "does not hold" in pnml("check", "hasty.net", "--require", "csA + csB <= 1", status=1).stderr
