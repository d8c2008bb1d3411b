from pathlib import Path

import pytest

from cliklab.analysis.figures import style
from cliklab.results import folder
from cliklab.results.result import read_result

RUN = ["run", "puma_second_order", "--no-sim", "--out", "o"]


def contents(name="o"):
    return {str(file): file.is_file() and file.read_bytes() for file in Path(name).rglob("*")}


@pytest.mark.parametrize("mine", ["notes.txt", "metrics.json"])
def test_a_folder_of_the_users_is_refused(cli, mine):
    Path("o").mkdir()
    Path("o", mine).write_text("mine")
    assert cli(*RUN).status == cli(*RUN[:-1], f"o/{mine}").status == 2
    assert contents() == {f"o/{mine}": b"mine"}


def test_a_new_result_replaces_only_what_cliklab_wrote(cli):
    cli(*RUN)
    Path("o/notes.txt").write_text("mine")
    Path("o/errors.pdf").write_text("mine too")
    assert cli(*RUN, "--format", "pdf").status == 2
    assert cli(*RUN, "--no-plots").status == 0
    assert sorted(path.name for path in Path("o").glob("[!.]*")) == [
        "errors.pdf",
        "metrics.json",
        "notes.txt",
        "scenario.yaml",
        "trace.npz",
    ]


@pytest.mark.parametrize("accident", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_accident_while_writing_leaves_the_earlier_result(cli, monkeypatch, accident):
    def fail(*_):
        raise accident

    cli(*RUN, "--no-plots")
    before = contents()
    monkeypatch.setattr(style, "write", fail)
    assert cli(*RUN, "--set", "ik.kp=50").status in (2, 130)
    assert contents() == before


def test_a_diverged_run_goes_beside_a_good_result(cli):
    cli(*RUN, "--no-plots")
    before = contents()
    assert cli(*RUN, "--no-plots", "--set", "ik.kd=1500").status == 1
    assert contents() == before and read_result(Path("o-diverged")).diverged


def test_a_result_cut_off_while_moving_into_place_is_finished_on_opening(cli, monkeypatch):
    cli(*RUN, "--no-plots")
    with monkeypatch.context() as patch:
        patch.setattr(folder, "_settle", lambda _: None)
        cli(*RUN, "--no-plots", "--set", "trajectory.hold=0")
    Path("o/.cliklab-complete/metrics.json").replace("o/metrics.json")
    assert len(read_result(Path("o")).trace["t"]) == 251


def test_an_edited_scenario_and_another_commands_result_are_kept(cli):
    cli(*RUN, "--no-plots")
    assert "another command" in cli("compare", "puma_second_order", "--out", "o").err
    with Path("o/scenario.yaml").open("a") as file:
        file.write("# mine\n")
    before = contents()
    assert "was edited" in cli("run", "o", "--out", "o").err
    assert contents() == before


def test_a_wholly_diverged_comparison_goes_beside_a_good_one(cli):
    compare = [
        "compare",
        "puma_second_order",
        "--scheme",
        "inverse",
        "--scheme",
        "transpose",
        "--no-sim",
        "--no-plots",
        "--out",
        "o",
    ]
    cli(*compare)
    before = contents()
    assert cli(*compare, "--set", "ik.gain=1e5").status == 1
    assert contents() == before and cli("compare", "o-diverged", "--no-plots").status == 1


def test_a_name_that_is_both_a_result_folder_and_bundled_says_which_was_taken(cli):
    name, quick = "puma_second_order", ["--no-sim", "--no-plots"]
    assert "Taking" not in cli("run", name, *quick, "--set", "ik.kp=50", "--out", name).err
    for given, kp, said in ((name, 100, True), (f"./{name}", 50, False)):
        assert (f"write ./{name}" in cli("run", given, *quick, "--out", "o").err) == said
        assert read_result(Path("o")).scenario["ik"]["kp"] == kp
    shown = cli("compare", name, *quick).err
    assert "Taking the result folder" in shown
    assert "Add variants" not in shown
    assert "Taking the bundled scenario" in cli("compare", name, *quick, "--scheme", "inverse").err
    assert "Taking" not in cli("compare", f"./{name}", *quick).err
