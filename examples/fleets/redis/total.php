<?php

// The last stage of the fleet that run.sh starts.

declare(strict_types=1);

use SuperInstance\FluxVM\Fleet;
use SuperInstance\FluxVM\Program;

$fleet = new Fleet(url: getenv('REDIS_URL'), name: 'demo');
$vm = $fleet->spawn(3, Program::fromFile(__DIR__ . '/total.asm'), 4096, 'total');
$fleet->run(timeout: 60);
$fleet->close();

[$total, $expected] = [$vm->getGP(8), 1000 * 1001 * 2001 / 6];
echo "PHP: agent 3 added them up to $total, ", $total === $expected ? 'as expected' : "not $expected", "\n";
exit($total === $expected ? 0 : 1);
