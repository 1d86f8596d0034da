"""What a table's columns are. A name proposes, the values confirm, and a conflict stops.

`header` finds the names, `vocabulary` says what they propose, and `evidence` what the values show.
`decision` gives each column its role and reason, and asks `rows`, `units` and `samples` for parts.
"""
