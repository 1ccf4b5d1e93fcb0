"""Every feature that the generator crosses, in the order in which they are applied to a draft.

To add one, write a function that changes a ``Draft``, put it in its module's list, and teach the reference its meaning.
"""

from crossings.features import dependence, laws, logic, presentation, renewal, scenarios, uncertainty

BEFORE_LOGIC = [*laws.FEATURES, *renewal.FEATURES, *uncertainty.FEATURES, *dependence.FEATURES, *logic.FEATURES]
AFTER_LOGIC = [*scenarios.FEATURES, *presentation.FEATURES]
FEATURES = {feature.__name__: feature for feature in (*BEFORE_LOGIC, *AFTER_LOGIC)}
