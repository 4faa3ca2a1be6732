"""The measures behind a study's tables. They work on its frame, which has a row for each run."""
