#!/bin/sh
# Writes each piece of the manuscript with locc, and then typesets it. Run it in this folder.
set -e

locc show thm2 --proof --fragment -o proof.tex
locc draw thm2 --fragment -o protocol.tex
locc draw thm2 --view gates --fragment -o gates.tex
locc draw thm2 --view tree --columns 1 -o tree.pdf --caption tree-caption.tex
locc show thm3 --fragment -o steps.tex

locc find tiles -o tiles.json
locc show tiles.json --proof --fragment -o found-proof.tex
locc draw tiles.json --quantikz --fragment -o found.tex

locc run thm1 thm2 thm3 --pair-fidelity 0.9 --shots 500 --seed 1 -o rates.tex
locc resources thm1 thm2 thm3 --encoding auto -o resources.tex
locc resources teleport thm4 thm5 thm6 staged -d 3-8 -o cost.pdf

pdflatex -halt-on-error -interaction=batchmode manuscript.tex
pdflatex -halt-on-error -interaction=batchmode manuscript.tex
