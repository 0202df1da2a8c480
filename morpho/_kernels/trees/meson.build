modules += ['trees/attribute_filter', 'trees/flooding', 'trees/max_tree']
