import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from relcamp_core.distributions import parse_distribution
from relcamp_core.errors import InputError


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("exponential(mean=4)", stats.expon(scale=4)),
        ("Exponential(rate=2.5e-1)", stats.expon(scale=4)),
        ("gamma(shape=2, scale=5)", stats.gamma(2, scale=5)),
        ("gamma(shape=0.5, scale=20)", stats.gamma(0.5, scale=20)),
        ("gamma(shape=3.3, rate=2)", stats.gamma(3.3, scale=0.5)),
        ("weibull(scale=1_000, shape=1.5)", stats.weibull_min(1.5, scale=1000)),
        ("lognormal(mu=-1, sigma=0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("loglogistic(shape=3, scale=2)", stats.fisk(3, scale=2)),
        ("uniform(low=1, high=9)", stats.uniform(1, 8)),
        ("triangular(low=0, mode=1, high=4)", stats.triang(0.25, 0, 4)),
        ("normal(mean=1, sd=2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("beta(a=2, b=3, low=1, high=3)", stats.beta(2, 3, 1, 2)),
    ],
)
def test_durations_follow_their_law(text, law):
    distribution = parse_distribution(text).as_duration()
    sample = distribution.sample(np.random.default_rng(1), 20_000)
    assert stats.kstest(sample, law.cdf).pvalue > 1e-4
    assert distribution.expectation == pytest.approx(law.mean())
    assert distribution.law.cdf(sample[:5]) == pytest.approx(law.cdf(sample[:5]))
    assert parse_distribution(str(distribution)).as_duration() == distribution


@pytest.mark.parametrize("family", ["gamma", "weibull", "lognormal", "log-logistic"])
@pytest.mark.parametrize("sd", [0.5, 20])
def test_mean_and_sd_are_those_of_the_time(family, sd):
    law = parse_distribution(f"{family}(mean=8, sd={sd})").law
    assert (law.mean(), law.std()) == pytest.approx((8, sd))


def test_empirical_draws_its_values():
    distribution = parse_distribution("empirical(values=[1, 1, 4])")
    assert distribution.expectation == 2
    assert set(distribution.sample(np.random.default_rng(1), 100)) == {1, 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gamma(5, 2)", r"named parameter.*shape=\.\.\., scale="),
        ("wiebull(shape=1, scale=2)", "Did you mean 'weibull'"),
        ("weibull(shap=1, scale=2)", "Did you mean 'shape'"),
        ("weibull(shape=1)", "is written"),
        ("weibull(shape=1, shape=2)", "twice"),
        ("weibull(shape=1e-9, scale=2)", "too extreme"),
        ("exponential(mean=-1)", "above zero"),
        ("uniform(low=3, high=2)", "below high"),
        ("triangular(low=0, mode=5, high=4)", "between"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_distribution(text)


@settings(max_examples=400)
@given(
    st.text()
    | st.builds(
        lambda form, x, y: form.format(x, y),
        st.sampled_from(
            [
                f"{family}(mean={{}}, sd={{}})"
                for family in ("gamma", "weibull", "lognormal", "loglogistic", "normal")
            ]
            + [
                "weibull(shape={}, scale={})",
                "lognormal(mu={}, sigma={})",
                "uniform(low={}, high={})",
                "empirical(values=[{}, {}])",
            ]
        ),
        st.floats(),
        st.floats(),
    )
)
def test_any_text_gives_a_distribution_or_our_error(text):
    with contextlib.suppress(InputError):
        assert parse_distribution(text).expectation >= 0
