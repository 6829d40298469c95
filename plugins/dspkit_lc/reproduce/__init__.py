"""The experiments of Makhdomi, Salkuyeh and Ahmadnasab, run again."""
