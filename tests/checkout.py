"""Where the checkout lies; the tests themselves run on the installed package."""

from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
