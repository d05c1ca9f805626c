"""The three stages of reading ket text.

1. From a document to its mathematics: `lines` cuts the text into `tokens`, `latex` expands macros,
   `prose` takes out what is not mathematics, `symbols` settles what `|` or `+-` is, and `clauses`
   finds where a state ends.
2. From mathematics to trees: `parsing` applies `grammar.lark` to each clause, once, and
   `statements` gives each state its label and its `conditions`.
3. From trees to states: `families` finds the indices, and `reading` evaluates each member, with
   `expressions` for formulas and `contents` for what stands inside a ket. `selection` tells states
   from definitions and `remarks`, `space` finds the dimensions, and `building` makes the set.

`writing` goes the other way.
"""
