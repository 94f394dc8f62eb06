<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests\Support;

/** A real Redis server on a Unix socket, with a password. It stops when the object is freed. */
final class Redis
{
    public const PASSWORD = 'hunter2';
    /** Seconds. Only so that a test that would hang fails instead. */
    private const PATIENCE = 60;
    /** Only pcntl has a name for this signal. */
    private const SIGKILL = 9;

    public readonly string $socket;
    public readonly string $url;
    private readonly string $folder;
    /** @var ?resource */
    private $process;

    public function __construct(string ...$settings)
    {
        mkdir($this->folder = sys_get_temp_dir() . '/flux-vm-' . bin2hex(random_bytes(8)));
        $this->socket = "$this->folder/socket";
        $this->url = "unix://$this->socket?pass=" . self::PASSWORD;
        $place = ['--port', '0', '--unixsocket', $this->socket, '--dir', $this->folder];
        $command = ['redis-server', ...$place, '--save', '', '--requirepass', self::PASSWORD, ...$settings];
        $log = "$this->folder/log";
        $this->process = proc_open($command, [['file', '/dev/null', 'r'], ['file', $log, 'a'], ['redirect', 1]], $_);
        $isReady = fn () => stripos(file_get_contents($log), 'ready to accept connections') !== false;
        self::until(fn () => $isReady() || !proc_get_status($this->process)['running']);
        if (!$isReady()) {
            $message = "redis-server did not start:\n" . file_get_contents($log);
            $this->stop();
            throw new \RuntimeException($message);
        }
    }

    public function __destruct()
    {
        $this->stop();
    }

    public static function until(callable $condition): void
    {
        for ($deadline = time() + self::PATIENCE; !$condition(); usleep(5000)) {
            time() < $deadline || throw new \RuntimeException('What the test waited for never happened');
        }
    }

    /** A command for the shell that prints the server's reply. */
    public function shell(string ...$words): string
    {
        $words = array_map(escapeshellarg(...), ['-s', $this->socket, ...$words]);
        return 'REDISCLI_AUTH=' . self::PASSWORD . ' redis-cli ' . implode(' ', $words);
    }

    public function command(string ...$words): string
    {
        return shell_exec($this->shell(...$words));
    }

    public function stop(): void
    {
        if ($this->process) {
            proc_terminate($this->process, self::SIGKILL);
            proc_close($this->process);
            $this->process = null;
            array_map(unlink(...), glob("$this->folder/*"));
            rmdir($this->folder);
        }
    }
}
