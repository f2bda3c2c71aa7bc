"""The published orders. Sampling misleads each verdict with nominal probability 1e-6."""

import pytest

import harness
from harness.equation.problem import beyond_the_paper
from support import ROOT

LITERATURE = pytest.mark.fbm(tags="literature")
NAMES = sorted(path.stem for path in (ROOT / "cases" / "literature").glob("[a-z]*.py"))
VARIANTS = [variant for name in NAMES for variant in harness.load_case(name).variants()]
SHARP = [(v, shift) for v in VARIANTS for shift in (-0.15, 0.15) if not v.case.at_least and v.order + shift > 0]


@pytest.mark.slow
@LITERATURE
def test_the_published_order_shows(fbm_case):
    assert fbm_case.assert_order().status == "measured"


@pytest.mark.slow
@pytest.mark.parametrize(("variant", "shift"), SHARP, ids=str)
def test_another_claim_fails_where_the_rate_is_sharp(variant, shift, seed):
    case = variant.case
    with pytest.raises(harness.OrderMismatch):
        harness.assert_strong_order(
            variant.problem, variant.order + shift, scheme=case.scheme, steps=case.steps, seed=seed
        )


@LITERATURE
def test_each_case_runs_and_is_on_the_manuals_page(fbm_case):
    case = fbm_case.variant.case
    assert (case.tags, bool(case.conditions)) == (("literature",), True)
    assert harness.solve(fbm_case.problem, 8, case.scheme, seed=0).u.shape == (1, 9, fbm_case.problem.m)
    page = (ROOT / "docs" / "literature.md").read_text(encoding="utf-8")
    assert f"`{case.name}`" in page
    assert case.source in page


def test_a_released_way_to_list_cases_gives_only_the_papers_form(fbm_case):
    assert not beyond_the_paper(fbm_case.problem)
    assert fbm_case.variant.case.name not in NAMES


@pytest.mark.long
def test_the_command_lists_them_by_their_tag_alone(command):
    for words in ([], ["--tag", "stiff"], [ROOT / "cases"]):
        assert not any(name in command("list", *words)[1] for name in NAMES)
    assert all(name in command("list", "--tag", "literature")[1] for name in NAMES)
    assert "Did you mean 'literature'" in command("list", "--tag", "litterature")[1]


def test_a_users_own_tag_of_that_name_keeps_its_meaning(pytester):
    pytester.makepyfile(mine="import harness\n@harness.case(1, tags=['literature'])\ndef mine(): pass")
    pytester.makepyfile(test_it="import pytest\n@pytest.mark.fbm(tags='literature')\ndef test_it(fbm_case): pass")
    pytester.makeini("[pytest]\nfbm_cases = mine.py")
    pytester.runpytest().assert_outcomes(passed=1)


@pytest.mark.long
def test_verify_runs_the_cases_scheme_and_reports_it(command, tmp_path):
    status, output = command("verify", "mixed_euler", "--set", "hurst=0.6", "--out", "out", "-v")
    assert status == 0
    for text in (
        "order 0.2 ± 0.05 (the scheme's own)",
        "Source: Liu, Jiang",
        "theorem does not apply",
        "H = (0.5, 0.6)",
    ):
        assert text in output
    assert "Source: Liu, Jiang" in (tmp_path / "out" / "index.html").read_text(encoding="utf-8")
    assert command("diff", "out", "out")[0] == 0


@pytest.mark.long
def test_a_scheme_that_is_named_takes_the_place_of_the_cases(command):
    status, output = command("verify", "scalar_euler", "--set", "hurst=0.6", "--scheme", "exponential_euler")
    assert (status, "no noise.convolution" in output) == (2, True)
    status, output = command("verify", "scalar_euler", "--set", "hurst=0.4", "--scheme", "heun", "--order", "1")
    assert (status, "--scheme heun" in output) == (1, True)


def test_a_case_whose_order_does_not_exist_there_says_so(command):
    status, output = command("verify", "scalar_euler", "--set", "hurst=0.4")
    assert (status, "order must be" in output) == (2, True)


@pytest.mark.long
def test_the_other_commands(command):
    status, output = command("compare", "scalar_euler", "--steps", "4,8", "--paths", "16", "--out", "out")
    assert (status, "milstein" in output, "exponential_trapezoid" in output) == (0, True, False)
    status, output = command("sweep", "mixed_euler", "hurst", "0.6", "0.8", "--paths", "16", "--out", "out")
    assert (status, "euler along hurst" in output) == (0, True)
    for name, expected in (("assumptions", 1), ("limit", 2)):
        status, output = command(name, "scalar_euler")
        assert (status, "its noise depends on the state" in output) == (expected, True)
