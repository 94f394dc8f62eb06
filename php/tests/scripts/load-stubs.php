<?php

declare(strict_types=1);

foreach (glob(__DIR__ . '/../../stubs/*.php') as $stub) {
    require $stub;
}
