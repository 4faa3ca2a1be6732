"""The methods. They open no input file, print nothing, and know no command-line flag."""
