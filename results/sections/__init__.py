"""What is said about results, as plain data. The terminal, the report and the explore page only render it.

To add a section, write a `Section` in a file of this folder, and list it in `registry.SECTIONS`.
"""
