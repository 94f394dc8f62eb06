<?php

declare(strict_types=1);

namespace SuperInstance\FluxVM\Tests\Support;

// phpcs:disable PSR1.Methods.CamelCapsMethodName -- PHP chose these names.

/** A stream wrapper that serves one file, a few bytes at a time. */
final class Wrapper
{
    private static string $contents;
    private static \Closure $before;

    /** @var ?resource */
    public $context;
    private int $position = 0;

    /**
     * @param ?\Closure $before Called with `stat`, `open`, `read` or `close`; false makes that fail.
     * @return string The file's URL.
     */
    public static function serve(string $contents, ?\Closure $before = null): string
    {
        [self::$contents, self::$before] = [$contents, $before ?? fn () => null];
        if (!in_array('served', stream_get_wrappers(), true)) {
            stream_wrapper_register('served', self::class);
        }
        clearstatcache();
        return 'served://file';
    }

    public function url_stat(): array|false
    {
        return (self::$before)('stat') === false ? false : ['mode' => 0100444];
    }

    public function stream_open(): bool
    {
        return (self::$before)('open') !== false;
    }

    public function stream_read(): string|false
    {
        $chunk = substr(self::$contents, $this->position, 3);
        $this->position += strlen($chunk);
        return (self::$before)('read') === false ? false : $chunk;
    }

    public function stream_eof(): bool
    {
        return $this->position >= strlen(self::$contents);
    }

    public function stream_close(): void
    {
        (self::$before)('close');
    }
}
