"""The ``BlockEncoding`` class: how it is made, combined, and applied to states."""
