"""The small part of MATLAB that case files use, worked out here without running the file.

Text becomes tokens (`tokens`, `plain_rows`), then a tree (`expressions`, `statements`), then
values (`interpreter`, `evaluator`). Nothing in it can reach a file, a process or Python's `eval`.
"""
