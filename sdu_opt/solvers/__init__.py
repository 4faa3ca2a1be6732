"""The methods. They open no input file and know no command-line flag. What they have to say goes to
the run's monitor and log."""
