"""The paper's own objects: its assumptions, the bounds of its lemmas, and the limit of the error."""
