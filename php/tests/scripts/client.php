<?php

declare(strict_types=1);

// The requests of RedisProcessTest. None closes its fleet.

use SuperInstance\FluxVM\Fleet;

$fleet = new Fleet(url: $_GET['url'], name: 'sums', lease: 600);
$value = (int) $_GET['value'];
switch ($_GET['do']) {
    case 'deliver':
        $fleet->deliver(1, 0, $value);
        echo 'delivered';
        break;
    case 'give up':
        $fleet->ask(1, $value, timeout: 0.01);
        break;
    case 'run out of time':
        $signaller = proc_open(['sh', '-c', "sleep 0.1; kill -{$_GET['signal']} \$PPID"], [], $pipes);
        $fleet->ask(1, $value);
        break;
    case 'resume and ask':
        $fleet->resume(1);
        // An ask could overtake what another sender has queued.
        $fleet->run(idleTimeout: 0);
        echo $fleet->ask(1, $value, timeout: 60);
        break;
}
