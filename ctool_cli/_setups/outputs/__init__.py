"""The files that a run writes, and the state that a later run reads back."""
