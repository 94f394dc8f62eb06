<?php

// Loads the pure-PHP package from the include path. Its autoloader cannot find its exception.

declare(strict_types=1);

require 'src/Exception.php';
require 'src/FluxVM.php';
