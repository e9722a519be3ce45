import numpy as np
import pytest

import bayesloss as bl
from bayesloss.severity.catalogue import standard_models
from bayesloss.severity.suites import load_suite


def test_the_shipped_suites():
    assert load_suite("standard").models == list(standard_models())
    quick = load_suite("quick").models
    assert len(quick) == 30
    assert {model.kind for model in quick} == {model.kind for model in standard_models()}
    assert all(model.families[0] != model.families[1] for model in load_suite("kumi-2026").models)


def test_a_users_suite_sets_the_defaults_of_a_search(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("models = ['log*']\nexclude = ['log_moyal']\nweights = 'aic'\nwindow = 3\nlevels = [0.9]")
    options = bl.search(np.arange(1.0, 200), suite=path, window=5, jobs=1).options
    assert options.models == ("loglogistic", "lognormal")
    assert (options.weights, options.window, options.levels) == ("aic", 5, (0.9,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("window = 3", "the key 'models' is missing"),
        ("models = ['bur']", "key 'models'.*bur"),
        ("models = 'burr'", "key 'models': expected a list of texts"),
        ("models = ['burr']\nwindows = 3", "no key 'windows'"),
        ("models = ['burr']\nwindow = true", "key 'window': expected a number"),
        ("models = ['burr']\nwindow = -1", "key 'window'.*zero or more"),
        ("models = ['burr']\nlevels = [99]", "key 'levels'.*between 0 and 1"),
        ("models = ['burr']\nweights = 'dic'", "key 'weights'.*one of"),
        ("models = ['burr']\nexclude = ['*']", "key 'exclude': it leaves no model"),
        ("models = [burr]", "cannot be read as TOML.*line 1"),
    ],
)
def test_a_mistake_is_named_by_key(tmp_path, text, message):
    (path := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(bl.InputError, match=f"mine.toml: .*{message}"):
        load_suite(path)


def test_an_unknown_suite_lists_the_known():
    with pytest.raises(bl.InputError, match="quick, standard"):
        load_suite("fast")
