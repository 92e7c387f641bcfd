"""`gridlot explore`: a page on which the savings follow a few knobs. It needs the extra `explore`."""
