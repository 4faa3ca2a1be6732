"""Users' own methods. They are only timed, checked and scored."""
