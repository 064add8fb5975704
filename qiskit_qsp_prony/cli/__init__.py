"""The ``qsp-prony`` command."""
