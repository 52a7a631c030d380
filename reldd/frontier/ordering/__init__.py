"""The order in which the search decides links, and what that order is likely to cost."""
