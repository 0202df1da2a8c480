"""Every public function, a file a family, each with the recipe that the front ends share."""
