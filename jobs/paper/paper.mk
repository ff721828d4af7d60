paper: install
