"""Which listed value is that of which instance."""

import pytest

import sdu_opt
from sdu_opt import InputError
from sdu_opt.study.best_known import listed_value
from sdu_opt.study.definition import define

from programs import LINE

TWO_PROBLEMS = "2\n" + "".join(f"{n} 5\n2 1 9\n1 0 0 1\n2 {3 * n} {4 * n} 1\n" for n in (1, 2))


@pytest.fixture
def listed(tmp_path):
    """The value of each instance, for a table in ``sets/`` and these ``instances``."""
    for name in ("a/one", "a/two", "b/one"):
        sdu_opt.write(LINE, tmp_path / "sets" / f"{name}.json")
    sdu_opt.write(sdu_opt.generate(3, 2, 1, 2), tmp_path / "sets" / "days.json")
    (tmp_path / "sets" / "cap.txt").write_text(TWO_PROBLEMS)

    def values(table, instances, model="saa", encoding="utf-8"):
        (tmp_path / "sets" / "values.csv").write_text(table, encoding)
        (tmp_path / "study.toml").write_text(
            f'methods = "sdu"\nbest_known = "sets/values.csv"\ninstances = [{instances}]'
        )
        definition = define(tmp_path / "study.toml")
        return {
            one.name: listed_value(definition.listed[one.name], one.make(), model)
            for one in definition.sources
        }

    return values


def test_a_file_is_relative_to_the_table(listed, caplog):
    table = "file,value,status\nb/one.json,7,proven\n./a/one.json,8.5,\na/two.json,,open\nc,1,\n"
    assert listed(table, '"sets/[ab]/*"') == {"one": 8.5, "two": None, "one #2": 7}
    assert "no value for 1 of the 3 instances, such as 'two'" in caplog.text


def test_a_table_may_be_as_a_spreadsheet_saves_it(listed):
    table = "File;Best known\r\na\\one.json;1234,5\r\n"
    assert listed(table, '"sets/a/one.json"', encoding="utf-8-sig") == {"one": 1234.5}


def test_a_pattern_leaves_out_folders_and_the_table(listed):
    assert listed("instance,value\ncap-02,10", '"sets/*"') == {
        "cap-01": None,
        "cap-02": 10,
        "days": None,
    }


def test_a_value_for_several_instances_holds_only_for_the_file_as_it_is(listed, caplog):
    swept = '{ file = "sets/a/one.json", k = [2, 3] }'
    assert set(listed("file,value\na/one.json,10", swept).values()) == {None}
    assert "values.csv, row 2 fits 2 instances" in caplog.text
    assert listed("file,value\na/one.json,10", f'{swept}, "sets/a/one.json"')["one"] == 10
    assert listed("instance,p,best\none,3,9\none,2,8", swept) == {"one k=2": 8, "one k=3": 9}
    assert set(listed("file,value\ncap.txt,5", '"sets/cap.txt"').values()) == {None}
    assert listed("file,k,value\na/one.json,2,8\na/one.json,1,9", '"sets/a/one.json"') == {"one": 9}


def test_a_value_is_not_for_some_of_the_periods_or_for_another_k(listed, caplog):
    assert listed("file,value\ndays.json,3", '{ file = "sets/days.json", scenarios = 1 }') == {
        "days": None
    }
    assert listed("name,k,optimum\none.json,2,8", '"sets/a/one.json"') == {"one": None}
    assert "row 2 is not used, since 'line' has k = 1" in caplog.text


def test_a_value_is_for_the_scenarios_unless_it_names_a_model(listed):
    files, table = '"sets/days.json", "sets/a/one.json"', "instance,value,model\ndays,3,\none,10,\n"
    assert listed(table, files, "mean") == {"days": None, "one": 10}
    assert listed(table + "days,2,mean", files, "mean")["days"] == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,cost\none,1", "needs the columns 'file' and 'value'"),
        ("file,value\na/one.json,1\nb,ten", "row 3, column 'value': 'ten' is not a number"),
        ("file,value\na/one.json,-1", "row 2, .* negative"),
        ("file\tvalue\na/one.json\t932,616", "without a thousands separator"),
        ("file,value\n,1", "row 2: names no file"),
        ("file,value,k\na/one.json,1,few", "row 2: k must be"),
        ("file,value\na/one.json,1\na/one.json,2", "row 3 lists 2 for an instance that has 1"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(listed, table, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*values\.csv.*{message}"):
        listed(table, '"sets/a/one.json"')


@pytest.mark.slow
def test_a_beaten_or_contradicted_value_is_flagged_everywhere(listed, cli, tmp_path):
    listed("file,value\na/one.json,11\na/two.json,8\nb/one.json,10", '"sets/[ab]/*"')
    path = tmp_path / "study.toml"
    path.write_text(path.read_text().replace('"sdu"', '"enumerate"'))
    done = cli("study", path, "--out", tmp_path / "out")
    alarm = "BEATS the best known value on 1 instance, and a bound CONTRADICTS"
    assert alarm in done.stderr and alarm in (tmp_path / "out" / "report.html").read_text("utf-8")
    summary = (tmp_path / "out" / "summary.md").read_text("utf-8")
    assert "| one | enumerate | plan below it | 10 | 11 |" in summary
    assert "| two | enumerate | bound above it | 10 | 8 |" in summary
    rows = sdu_opt.run_study(path, tmp_path / "out").rows
    assert [row["excess"] for row in rows] == pytest.approx([-1 / 11, 0.25, 0])
