modules += ['trees/attribute_filter', 'trees/flooding', 'trees/levels', 'trees/max_tree']
