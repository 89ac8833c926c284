"""Ages and bands of age, as people write them."""

import re

AGE_BAND = re.compile(
    r"""(?ix)(?!\(.*,.*\)$)  # a pair in round brackets is a point of a grid
    (?:aged?[ _]?|y)?[\[(]?
    (?:(?:<|under[ ]?)(?P<below>\d{1,3})
      |(?:>=?|≥|over[ ])(?P<above>\d{1,3})
      |(?P<low>\d{1,3})(?:[ _]?(?:[-–_,]|to)[ _]?(?P<high>\d{1,3}|inf)|[ ]?(?P<open>\+|plus|and[ ]over))?)
    [\])]?(?:[ ]?(?:y|yrs|years))?"""
)
