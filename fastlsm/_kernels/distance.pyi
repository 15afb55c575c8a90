# It has the same functions as the inner product.
from .inner import BY_DISTANCE as BY_DISTANCE
from .inner import chain_rule as chain_rule
from .inner import complete as complete
from .inner import pull_rows as pull_rows
from .inner import row_logits as row_logits
from .inner import subtract_ties as subtract_ties
