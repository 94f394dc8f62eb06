<?php

declare(strict_types=1);

// The classes of the extension, or of the stubs where those stand in for it.

$names = preg_grep('/^SuperInstance\\\\/', get_declared_classes());
sort($names);
return array_map(fn ($name) => new ReflectionClass($name), $names);
