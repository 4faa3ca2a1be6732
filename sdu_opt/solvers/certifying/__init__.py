"""A second pass of ``exact``, without presolve or fixing, that keeps what proves each bound."""
