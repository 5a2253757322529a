"""The decisions that a file leaves open, one in each module.

`header` and `rows` find the table among the cells. `interpret` then asks `links`, `pairwise` and
`roles` what it means. They draw on `names` and `content`, which weigh a column's name and numbers.
"""
