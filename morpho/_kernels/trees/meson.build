modules += ['trees/attribute_filter', 'trees/levels', 'trees/max_tree']
