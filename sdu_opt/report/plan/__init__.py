"""The interactive page of one plan: what it says, and the data that its scripts draw."""
