"""What a plant should be making, why it is not, and what to do about it.

A pass goes this way:

    stack       lays the rows of many plants end to end, beside their design figures
    clock       how long each row holds; the local day, supply hours and season
    duty        which units run, and steadily
    sensors     sets aside readings that are out of range, stuck or contradicted
    water       the head, flow and power that each stage should have, and has
    shortfalls  their differences, each with its band of uncertainty
    causes      lays them on the stages that the sensors can separate
    rivals      where a part that no sensor watches may be the cause instead
    checks      how far each row is beyond each rule's limit
    raising     delays, deadbands, and causes that hide their consequences
    losses      the derived columns

`passes` makes one such pass, and `parts` takes a long log through many.
"""

from headrace.assessment.assess import assess, assess_many
from headrace.assessment.baseline import learn_baseline
from headrace.assessment.findings import Finding
from headrace.assessment.outlook import Trend, outlook
from headrace.assessment.passes import Results
from headrace.assessment.stack import Job
from headrace.assessment.state import State
from headrace.assessment.words import Description, describe

__all__ = [
    "Description",
    "Finding",
    "Job",
    "Results",
    "State",
    "Trend",
    "assess",
    "assess_many",
    "describe",
    "learn_baseline",
    "outlook",
]
