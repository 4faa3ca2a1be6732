"""The location literature's benchmark files, each read by that literature's conventions."""
