<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests\Support;

/** A PHP-FPM of one worker that has the extension, and as much of a FastCGI client as it takes. */
final class Fpm
{
    private const BEGIN_REQUEST = 1;
    private const END_REQUEST = 3;
    private const PARAMS = 4;
    private const STDIN = 5;
    private const STDOUT = 6;
    private const RESPONDER = 1;
    /** Seconds. Only so that a test that would hang fails instead. */
    private const PATIENCE = 60;

    /** @var resource */
    private $master;

    /** @param string $prefix The start of the paths of its socket, configuration and log. */
    public function __construct(private readonly string $prefix, string ...$settings)
    {
        file_put_contents("$prefix.conf", <<<INI
            error_log = "$prefix.log"
            [tests]
            listen = "$prefix.sock"
            pm = static
            pm.max_children = 1
            catch_workers_output = yes
            INI);
        $settings = [...Php::SETTINGS, 'extension=' . getenv('FLUX_VM_EXTENSION'), ...$settings];
        $options = array_map(fn ($setting) => "-d$setting", $settings);
        $binary = self::binary() ?? throw new \RuntimeException('These tests need PHP-FPM in the sbin of this PHP');
        $command = [$binary, '--nodaemonize', '--allow-to-run-as-root', '-y', "$prefix.conf", ...$options];
        $log = ['file', "$prefix.log", 'a'];
        $this->master = proc_open($command, [['file', '/dev/null', 'r'], $log, $log], $pipes);
        $deadline = time() + self::PATIENCE;
        while (!str_contains($this->log(), 'ready to handle connections')) {
            if (!proc_get_status($this->master)['running'] || time() > $deadline) {
                $this->stop();
                throw new \RuntimeException("PHP-FPM did not start:\n" . $this->log());
            }
            usleep(10_000);
        }
    }

    /** The body of the response to a GET of a script. */
    public function get(string $script, array $query): string
    {
        $variables = ['REQUEST_METHOD' => 'GET', 'SCRIPT_FILENAME' => $script];
        $pairs = '';
        foreach ($variables + ['QUERY_STRING' => http_build_query($query)] as $name => $value) {
            // The top bit marks a length of four bytes.
            $pairs .= pack('NN', strlen($name) | 1 << 31, strlen($value) | 1 << 31) . $name . $value;
        }
        $socket = stream_socket_client("unix://$this->prefix.sock");
        stream_set_timeout($socket, self::PATIENCE);
        fwrite($socket, self::record(self::BEGIN_REQUEST, pack('nx6', self::RESPONDER))
            . self::record(self::PARAMS, $pairs) . self::record(self::PARAMS) . self::record(self::STDIN));

        $response = '';
        do {
            $header = stream_get_contents($socket, 8);
            if (strlen($header) < 8) {
                throw new \RuntimeException("The worker did not finish its response:\n$response\n" . $this->log());
            }
            ['type' => $type, 'size' => $size, 'padding' => $padding] = unpack('x/Ctype/x2/nsize/Cpadding', $header);
            $content = substr(stream_get_contents($socket, $size + $padding), 0, $size);
            $response .= $type === self::STDOUT ? $content : '';
        } while ($type !== self::END_REQUEST);
        return explode("\r\n\r\n", $response, 2)[1];
    }

    public function stop(): void
    {
        proc_terminate($this->master);
        proc_close($this->master);
    }

    private function log(): string
    {
        return file_get_contents("$this->prefix.log");
    }

    private static function record(int $type, string $content = ''): string
    {
        return pack('CCnnx2', 1, $type, 1, strlen($content)) . $content;
    }

    /** The one that belongs to this PHP. It is in `sbin`, which a user's PATH may lack. */
    public static function binary(): ?string
    {
        $path = dirname(PHP_BINDIR) . '/sbin/php-fpm';
        $found = array_filter([$path . PHP_MAJOR_VERSION . '.' . PHP_MINOR_VERSION, $path], is_executable(...));
        return reset($found) ?: null;
    }
}
