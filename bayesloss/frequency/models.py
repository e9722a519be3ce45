"""The table of count models. A new one is a module with a subclass of ``CountModel``, and a row here."""

from bayesloss.frequency.fitted import FittedCount
from bayesloss.frequency.forecast import CountModel, CountOptions
from bayesloss.frequency.given import GivenCount

# The first that applies is taken.
COUNT_MODELS: tuple[CountModel, ...] = (GivenCount(), FittedCount())


def count_model(options: CountOptions) -> CountModel:
    options.check()
    return next(model for model in COUNT_MODELS if model.applies(options))
