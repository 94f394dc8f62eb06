<?php

namespace SuperInstance\FluxVM;

/** What a VM was doing when it last stopped. */
enum VMState: string
{
    case Running = 'running';
    case Halted = 'halted';
    case Panicked = 'panicked';
    case Yielded = 'yielded';
}
